// Reads /proc.

#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <string>
#include <string_view>

namespace harness {

// The numbered fields of a short file in /proc, after any "(name)". A file that
// cannot be read has only empty fields.
class ProcFields {
 public:
  explicit ProcFields(const std::string& path) {
    const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (fd < 0) return;
    const ssize_t length = read(fd, text_.data(), text_.size() - 1);
    close(fd);
    if (length > 0) start_ = std::string_view(text_.data()).rfind(')') + 1;
  }

  ProcFields(pid_t process, const char* file)
      : ProcFields("/proc/" + std::to_string(process) + "/" + file) {}

  bool empty() const { return text_[0] == '\0'; }
  char letter(int index) const { return *field(index); }
  long number(int index) const {
    return std::strtol(field(index), nullptr, 10);
  }

 private:
  const char* field(int index) const {
    const char* text = &text_[start_];
    for (; index > 0; --index) {
      text += std::strcspn(text, " /");
      text += std::strspn(text, " /");
    }
    return text;
  }

  std::array<char, 1024> text_{};
  size_t start_ = 0;
};

// The letter that `ps` shows, or '\0' if the process is gone or hidden.
inline char state_of(pid_t process) {
  return ProcFields(process, "stat").letter(1);
}

// Running, or waiting for a core or the disk.
inline bool is_working(char state) { return state == 'R' || state == 'D'; }

}  // namespace harness
