# `make debug`: runs to the marker, which names the function that fails next.
set debuginfod enabled off
set confirm off
tbreak failing_call
commands
  silent
end
run
eval "tbreak %s", function
continue
echo \nThis is the failing call. Try next, step, print NAME, backtrace, continue.\n
echo Ctrl-C stops a call that never returns, and quit leaves gdb.\n
