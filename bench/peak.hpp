#pragma once

namespace momenta::bench {

/// Runs independent fused multiply-adds as fast as the core allows, and returns the flops done.
double fused_multiply_adds();

}  // namespace momenta::bench
