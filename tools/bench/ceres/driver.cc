// Solves a problem written by ../ceres.ts with Ceres, and prints one line of JSON.
// Usage: driver PROBLEM LINEAR_SOLVER LIBRARY THREADS REPEATS
#include <ceres/ceres.h>
#include <ceres/rotation.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

using Numbers = std::vector<double>;

// Multiplies an error by the lower-triangular whitener that starts at w.
template <int N, typename T>
void Whiten(const double* w, const T* error, T* residual) {
  for (int row = 0; row < N; ++row) {
    residual[row] = T(0);
    for (int k = 0; k <= row; ++k)
      if (w[row * N + k] != 0) residual[row] += w[row * N + k] * error[k];
  }
}

// Numbers: x y heading, whitener.
struct PlanarPose {
  Numbers n;
  template <typename T>
  bool operator()(const T* a, const T* b, T* residual) const {
    const T heading = a[2] + n[2], c = cos(heading), s = sin(heading);
    const T dx = b[0] - a[0], dy = b[1] - a[1], turn = b[2] - heading;
    const double cm = std::cos(n[2]), sm = std::sin(n[2]);
    const T error[3] = {c * dx + s * dy - (cm * n[0] + sm * n[1]), c * dy - s * dx - (cm * n[1] - sm * n[0]),
                        turn - 2 * M_PI * floor(turn / (2 * M_PI) + 0.5)};
    Whiten<3>(&n[3], error, residual);
    return true;
  }
};

// Numbers: range, sigma.
struct Range {
  Numbers n;
  template <typename T>
  bool operator()(const T* pose, const T* point, T* residual) const {
    residual[0] = (hypot(point[0] - pose[0], point[1] - pose[1]) - n[0]) / n[1];
    return true;
  }
};

// Poses are x y z qx qy qz qw. Numbers: the measured pose, whitener.
struct SpatialPose {
  Numbers n;
  template <typename T>
  bool operator()(const T* a, const T* b, T* residual) const {
    using Vector = Eigen::Map<const Eigen::Matrix<T, 3, 1>>;
    const auto back = Eigen::Map<const Eigen::Quaternion<T>>(a + 3).conjugate();
    const Eigen::Quaternion<T> undo = Eigen::Map<const Eigen::Quaterniond>(&n[3]).conjugate().cast<T>();
    const Eigen::Quaternion<T> q = undo * back * Eigen::Map<const Eigen::Quaternion<T>>(b + 3);
    const T wxyz[4] = {q.w(), q.x(), q.y(), q.z()};
    T error[6];
    ceres::QuaternionToAngleAxis(wxyz, error);
    Eigen::Map<Eigen::Matrix<T, 3, 1>>(error + 3) =
        undo * (back * (Vector(b) - Vector(a)) - Eigen::Map<const Eigen::Vector3d>(&n[0]).cast<T>());
    Whiten<6>(&n[7], error, residual);
    return true;
  }
};

// Numbers: u v fx fy cx cy, whitener.
struct Projection {
  Numbers n;
  template <typename T>
  bool operator()(const T* pose, const T* point, T* residual) const {
    using Vector = Eigen::Map<const Eigen::Matrix<T, 3, 1>>;
    const Eigen::Matrix<T, 3, 1> p =
        Eigen::Map<const Eigen::Quaternion<T>>(pose + 3).conjugate() * (Vector(point) - Vector(pose));
    const T error[2] = {n[2] * p[0] / p[2] + (n[4] - n[0]), n[3] * p[1] / p[2] + (n[5] - n[1])};
    Whiten<2>(&n[6], error, residual);
    return true;
  }
};

template <typename F, int... Sizes>
ceres::CostFunction* Cost(const Numbers& numbers) {
  return new ceres::AutoDiffCostFunction<F, Sizes...>(new F{numbers});
}

struct Record {
  std::string type;
  int first, second;
  Numbers numbers;
};

int main(int, char** argv) {
  // Variable 0 is the origin, which is held constant: a prior is odometry from it.
  std::vector<Numbers> start;
  std::vector<Record> factors;
  std::ifstream file(argv[1]);
  for (std::string line; std::getline(file, line);) {
    std::istringstream words(line);
    Record record;
    words >> record.type;
    if (record.type != "variable") words >> record.first >> record.second;
    for (double value; words >> value;) record.numbers.push_back(value);
    if (record.type == "variable") start.push_back(record.numbers);
    else factors.push_back(record);
  }

  ceres::Solver::Options options;
  ceres::StringToLinearSolverType(argv[2], &options.linear_solver_type);
  ceres::StringToSparseLinearAlgebraLibraryType(argv[3], &options.sparse_linear_algebra_library_type);
  options.num_threads = std::stoi(argv[4]);
  options.max_num_iterations = 100;
  options.function_tolerance = 1e-6;
  // Undamped first steps, as ours are; the default radius takes several times as many iterations on long chains.
  options.initial_trust_region_radius = 1e16;
  options.logging_type = ceres::SILENT;

  ceres::Solver::Summary summary;
  std::printf("{\"milliseconds\":[");
  for (int repeat = 0; repeat < std::stoi(argv[5]); ++repeat) {
    auto values = start;
    const auto began = std::chrono::steady_clock::now();
    ceres::Problem problem;
    auto* manifold = new ceres::ProductManifold<ceres::EuclideanManifold<3>, ceres::EigenQuaternionManifold>();
    for (auto& value : values) problem.AddParameterBlock(value.data(), value.size(), value.size() == 7 ? manifold : nullptr);
    problem.SetParameterBlockConstant(values[0].data());
    for (const auto& [type, first, second, numbers] : factors) {
      auto* cost = type == "planar"    ? Cost<PlanarPose, 3, 3, 3>(numbers)
                   : type == "range"   ? Cost<Range, 1, 3, 2>(numbers)
                   : type == "spatial" ? Cost<SpatialPose, 6, 7, 7>(numbers)
                                       : Cost<Projection, 2, 7, 3>(numbers);
      problem.AddResidualBlock(cost, nullptr, values[first].data(), values[second].data());
    }
    ceres::Solve(options, &problem, &summary);
    const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - began;
    std::printf("%s%f", repeat ? "," : "", took.count());
  }
  // Not getrusage, which would also count the parent that forked this process.
  double peakKb = 0;
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;)
    if (word == "VmHWM:") status >> peakKb;
  std::printf("],\"cost\":%.9f,\"iterations\":%d,\"memoryMb\":%f}\n", summary.final_cost, summary.num_linear_solves,
              peakKb / 1024.0);
  return summary.IsSolutionUsable() ? 0 : 1;
}
