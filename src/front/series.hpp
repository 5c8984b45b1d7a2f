// The data of one call: how its request says to read it, and where its runs start and end.
#pragma once

#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "src/files/read_data.hpp"
#include "src/front/advice.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

ReadOptions chosen_reading(const CallRequest& request, const ModelInfo& info);

/// Makes what was read ready for the library. It passes the reader's warnings on, gives each run
/// its start, checks the times against the model, and adds the rows of a forecast.
void prepare_data(const CallRequest& request, const Model& model, const FilterOptions& options,
                  const Warn& warn, DataFile& file);

/// The last of those steps, for data that no reader made.
void add_forecast(const CallRequest& request, const Model& model, DataFile& file);

}  // namespace momenta::detail
