// Mathematical constants.
#pragma once

namespace cgsws {

constexpr double kPi = 3.14159265358979323846, kTurn = 2 * kPi;

constexpr double kMedianOfSquare = 0.45494;  // of a standard normal variate

// Steps of this share of a turn fall in with no period.
constexpr double kGoldenTurn = 0.6180339887;

}  // namespace cgsws
