#include "src/inference/control/stashed.hpp"

#include <algorithm>

namespace momenta::detail {

FilterResult Stashed::advance(Launcher& launcher, const Runs& step, bool keeps_laws) {
  const std::size_t runs = step.count();
  const bool resumes = stash != nullptr;
  const std::size_t size = runs * stash_size(*launcher.job().plan, launcher.job().settings);
  if (!resumes) stash = launcher.engine().allocate(size);
  if (stash.use_count() > 1) stash = launcher.engine().duplicate({stash.get(), size});
  FilterResult result = blank_result(runs, step.data.times.size(), launcher.shape().states, {});
  laws.assign(keeps_laws ? step.data.times.size() * launcher.shape().law_size() : 0, kMissing);
  const Batch batch{.parameters = step.parameters.data(),
                    .parameter_stride = step.parameters.size() / std::max<std::size_t>(runs, 1),
                    .means = result.means.data(),
                    .covariances = result.covariances.data(),
                    .log_likelihoods = result.log_likelihoods.data(),
                    .laws = keeps_laws ? laws.data() : nullptr,
                    .stash = stash.get(),
                    .stash_stride = runs,
                    .resume = resumes};
  result.order = launcher.shape().order;
  result.runs = launcher.launch(step.data, batch, indices(runs)).all();
  return result;
}

}  // namespace momenta::detail
