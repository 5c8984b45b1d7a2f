// The whole public API. Whatever is in a namespace or a folder named `detail` is not part of it.
#pragma once

#include "momenta/batch_filter.hpp"
#include "momenta/command_line.hpp"
#include "momenta/error.hpp"
#include "momenta/filter.hpp"
#include "momenta/fit.hpp"
#include "momenta/likelihood.hpp"
#include "momenta/make_model.hpp"
#include "momenta/model_builder.hpp"
#include "momenta/model_file.hpp"
#include "momenta/predictions.hpp"
#include "momenta/quadrature.hpp"
#include "momenta/simulate.hpp"
#include "momenta/smooth.hpp"
#include "momenta/study.hpp"
