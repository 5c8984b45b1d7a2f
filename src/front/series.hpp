// The data of one call: how its request says to read it, and where its runs start and end.
#pragma once

#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "src/files/read_data.hpp"
#include "src/front/advice.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

ReadOptions chosen_reading(const CallRequest& request, const ModelInfo& info);

/// The same for rows that are to be filtered.
ReadOptions chosen_reading(const CallRequest& request, const Model& model);

/// Makes what was read ready for the library. It passes the reader's warnings on, gives each run
/// its start, checks the times against the model, and adds the rows of a forecast.
void prepare_data(const CallRequest& request, const Model& model, const FilterOptions& options,
                  const Warn& warn, DataFile& file);

/// The date of each row, those of a forecast too. Refuses data that has none.
std::vector<Date> dates_of_rows(const CallRequest& request, const ModelInfo& info,
                                const DataFile& file);

/// What the data shows to be behind a run's failure, or nothing.
std::string fault_in_data(const Model& model, const Data& data, std::size_t run,
                          const RunSummary& summary);

/// The last step of prepare_data(), for data that no reader made.
void add_forecast(const CallRequest& request, const Model& model, const Warn& warn, DataFile& file);

}  // namespace momenta::detail
