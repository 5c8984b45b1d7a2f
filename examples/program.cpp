// The whole command line, for a model of one's own.
#include "logistic_growth.hpp"

int main(int argc, char** argv) {
  return momenta::command_line(argc, argv, {momenta::make_model<LogisticGrowth>()});
}
