#include "momenta/command_line.hpp"

int main(int argc, char** argv) {
  return momenta::command_line(argc, argv, momenta::builtin_models());
}
