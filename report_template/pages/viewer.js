"use strict";
// Draws each policy's heap after any call. viewer/page.py makes the data.

const { calls, runs } = JSON.parse(document.getElementById("data").textContent);
const slider = document.getElementById("slider");
const COLOURS = {
  block: "#a8cde6",
  current: "#005a8c",
  hole: "#fff",
  spare: "#e4eef5",
  foreign: "#bbb",
  chosen: "#e69f00",
  broken: "#b3261e",
};
const ROW_HEIGHT = 30;
const ROW_GAP = 6;
const NEIGHBOURS = 3;

const number = new Intl.NumberFormat("en-US").format;
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 1);

// Both maps have the same scale at every call, so that they compare.
const highestEnd = largest(runs.map((run) => largest(run.steps.map((s) => s.heap))));
const rowCount = Math.min(8, Math.ceil(calls.length / 16));
const rowBytes = highestEnd / rowCount;

// Every block that the run ever has, by address, with the calls between which it lives.
function blocksOf(run) {
  const blocks = [];
  const live = new Map();
  run.steps.forEach(({ start, size }, index) => {
    const { op, id, size: requested } = calls[index];
    const lifetime = { start, size, index, freedAt: Infinity };
    if (op === "f" && live.has(id)) {
      live.get(id).freedAt = index;
      live.delete(id);
    } else if (op === "a" && start !== null) {
      live.set(id, { kind: "block", id, requested, ...lifetime });
      blocks.push(live.get(id));
    } else if (start !== null) blocks.push({ kind: "foreign", ...lifetime });
  });
  return blocks.sort((a, b) => a.start - b.start);
}
for (const run of runs) run.blocks = blocksOf(run);

// The live blocks and the holes between them after `count` calls, by address.
function regionsAfter(run, count) {
  const regions = [];
  let end = 0;
  const addHoleUpTo = (start) => {
    const kind = start - end > run.metadata ? "hole" : "spare";
    if (start > end) regions.push({ kind, start: end, size: start - end });
  };
  for (const region of run.blocks) {
    if (region.index >= count || region.freedAt < count) continue;
    addHoleUpTo(region.start);
    regions.push(region);
    end = Math.max(end, region.start + region.size);
  }
  addHoleUpTo(count ? run.steps[count - 1].heap : 0);
  return regions;
}

function nameOf(region) {
  if (region.kind === "block") return `block ${region.id}`;
  return region.kind === "foreign" ? "not yours" : region.kind;
}

// Offsets are those of payloads, as in the checker's messages.
const extent = (run, region) =>
  `${number(region.size)} bytes at ${number(region.start + run.header)}`;

// Calls `draw(x, y, width)` for each row that a stretch of the heap touches.
function eachPiece(width, start, size, draw) {
  const end = Math.min(start + size, highestEnd);
  for (let row = Math.max(0, Math.floor(start / rowBytes)); row * rowBytes < end; row++) {
    const from = Math.max(start - row * rowBytes, 0);
    const to = Math.min(end - row * rowBytes, rowBytes);
    const scale = (width - 4) / rowBytes;
    draw(2 + from * scale, 3 + row * (ROW_HEIGHT + ROW_GAP), (to - from) * scale);
  }
}

function drawMap(run, canvas, regions, current, marks) {
  const height = rowCount * (ROW_HEIGHT + ROW_GAP);
  const width = canvas.clientWidth;
  canvas.style.height = `${height}px`;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px sans-serif";
  pen.textAlign = "center";
  pen.strokeStyle = "#667";
  const crowded = regions.length > 40 * rowCount; // then only the holes stand out
  const paint = (region, kind) => {
    let label = kind === "hole" ? `(${region.size})` : `${region.id ?? ""}`;
    eachPiece(width, region.start, region.size, (x, y, length) => {
      pen.fillStyle = COLOURS[kind];
      pen.fillRect(x, y, kind === "current" ? Math.max(length, 2) : length, ROW_HEIGHT);
      if (crowded && length < 20) return;
      pen.setLineDash(kind === "hole" ? [3, 3] : []);
      pen.strokeRect(x, y, length, ROW_HEIGHT);
      if (length < 7 * label.length + 4) return;
      pen.fillStyle = kind === "current" ? "#fff" : "#222";
      pen.fillText(label, x + length / 2, y + 19);
      label = ""; // once, however many rows it covers
    });
  };
  const last = regions[regions.length - 1];
  if (crowded) paint({ start: 0, size: last.start + last.size }, "block");
  for (const region of regions) {
    if (!crowded || region.kind !== "block") paint(region, region.kind);
  }
  if (current) paint(current, "current");
  pen.setLineDash([]);
  pen.lineWidth = 3;
  for (const { start, size, colour } of marks) {
    pen.strokeStyle = colour;
    eachPiece(width, start, size, (x, y, length) =>
      pen.strokeRect(x, y - 1, Math.max(length, 2), ROW_HEIGHT + 2),
    );
  }
  canvas.onmousemove = ({ offsetX, offsetY }) => {
    const row = Math.floor(offsetY / (ROW_HEIGHT + ROW_GAP));
    const at = (row + (offsetX - 2) / (width - 4)) * rowBytes;
    const region = regions.find((each) => holds(each, at));
    canvas.title = region ? `${nameOf(region)}: ${extent(run, region)}` : "";
  };
}

const holds = (stretch, at) => stretch.start <= at && at < stretch.start + stretch.size;

function drawCloseup(element, regions, focus, classesOf) {
  const middle = regions.indexOf(focus);
  const near = regions.slice(Math.max(0, middle - NEIGHBOURS), middle + NEIGHBOURS + 1);
  const boxes = near.map((region) => {
    const box = document.createElement("span");
    box.className = classesOf(region).filter(Boolean).join(" ");
    box.textContent = `${nameOf(region)}\n${number(region.size)}`;
    return box;
  });
  element.replaceChildren(...(focus ? boxes : []));
}

function describe(run, call, { current, chosen, focus }, grown) {
  if (call.op === "limit") return "From now on, sbrk may fail.";
  if (call.op === "sbrk") return "Someone else moved the break.";
  if (call.op === "a" && !current) return "malloc returned null.";
  return [
    chosen && `Chose the hole of ${extent(run, chosen)}.`,
    call.op === "f" && focus && `Its space is in a hole of ${extent(run, focus)}.`,
    grown && `The heap ${grown > 0 ? "grew" : "shrank"} by ${number(Math.abs(grown))} bytes.`,
  ]
    .filter(Boolean)
    .join(" ");
}

// What call number `count` did: the block that it made, the hole that this came
// from, and the region to look at.
function effectOf(run, count, regions) {
  const call = calls[count - 1];
  const before = regionsAfter(run, count - 1);
  if (call.op === "f") {
    const freed = before.find((region) => region.id === call.id);
    return { focus: freed && regions.find((region) => holds(region, freed.start)) };
  }
  const current = regions.find((region) => region.index === count - 1);
  const chosen =
    current && before.find((region) => region.kind === "hole" && holds(region, current.start));
  if (chosen && current.start - chosen.start <= run.metadata) {
    // What lay just before the block was its neighbour's unsplit surplus.
    chosen.size -= current.start - chosen.start;
    chosen.start = current.start;
  }
  return { current, chosen, focus: current };
}

function figures(regions, heapBytes) {
  const requested = regions.reduce((sum, region) => sum + (region.requested ?? 0), 0);
  const holes = regions.filter((region) => region.kind === "hole").length;
  return `heap ${number(heapBytes)} · requested ${number(requested)} · holes ${number(holes)}`;
}

function showRun(run, wanted) {
  const part = (selector) => document.querySelector(`#${run.policy} ${selector}`);
  const flagged = run.failedAt !== null && wanted > run.failedAt;
  // After most faults the heap is still worth watching, but not once it is corrupt.
  const asked = flagged && run.corrupt ? run.failedAt + 1 : wanted;
  const broken = flagged && asked === run.failedAt + 1;
  const count = Math.min(asked, run.steps.length);
  const regions = regionsAfter(run, count);
  const returned = count > 0 && count === asked;
  const effect = returned ? effectOf(run, count, regions) : {};
  const { current, chosen, focus } = effect;

  const marks = [];
  if (focus) marks.push({ ...focus, colour: COLOURS.current });
  if (chosen) marks.push({ ...chosen, colour: COLOURS.chosen });
  if (focus && broken) marks.push({ ...focus, colour: COLOURS.broken });
  drawMap(run, part("canvas"), regions, current, marks);
  drawCloseup(part(".closeup"), regions, focus, (region) => [
    region === current && region.kind === "block" ? "current" : region.kind,
    chosen && holds(chosen, region.start) && "chosen",
    broken && region === focus && "broken",
  ]);

  const heapAfter = (done) => (done > 0 ? run.steps[done - 1].heap : 0);
  const grown = heapAfter(count) - heapAfter(count - 1);
  let event = returned ? describe(run, calls[count - 1], effect, grown) : "";
  if (count < wanted) event = `Stopped at call ${number(Math.min(asked, count + 1))}.`;
  part(".event").textContent = event;
  part(".figures").textContent = figures(regions, heapAfter(count));
  part(".flag").hidden = !flagged;
}

function show(wanted) {
  slider.value = wanted;
  const count = slider.valueAsNumber;
  document.getElementById("call").textContent = count
    ? `Call ${number(count)} of ${number(calls.length)}: ${calls[count - 1].text}`
    : "Before the first call. Press → to step.";
  for (const run of runs) showRun(run, count);
}

// Each is the number of a call, or 0 where there is none.
const failures = runs.filter((run) => run.failedAt !== null).map((run) => run.failedAt + 1);
const firstBroken = failures.length ? Math.min(...failures) : 0;
const firstDifference =
  1 + runs[0].steps.findIndex((step, index) => {
    const other = runs[runs.length - 1].steps[index];
    return other && other.start !== step.start;
  });

const move = (by) => () => show(slider.valueAsNumber + by);
const jump = (to) => () => to && show(to);
const KEYS = {
  ArrowLeft: move(-1),
  ArrowRight: move(1),
  PageUp: move(-100),
  PageDown: move(100),
  Home: () => show(0),
  End: jump(calls.length),
  b: jump(firstBroken),
  d: jump(firstDifference),
};
document.addEventListener("keydown", (event) => {
  const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.altKey || event.metaKey) return;
  event.preventDefault();
  action();
});
const button = (id, onclick, exists = true) =>
  Object.assign(document.getElementById(id), { onclick, hidden: !exists });
button("back", KEYS.ArrowLeft);
button("next", KEYS.ArrowRight);
button("broken", KEYS.b, firstBroken);
button("difference", KEYS.d, firstDifference);
slider.oninput = window.onresize = move(0);
show(firstBroken || 1);
