/** What the specialised elimination of points buys over plain factors: npm run bench:schur */
import { wallOfPoints, withPlainFactors, withPointsEliminated } from './bundles.js';

const ITERATIONS = 4;

function leastCpuMilliseconds(size: Parameters<typeof wallOfPoints>, solve: typeof withPlainFactors): number {
  const times = Array.from({ length: 4 }, () => {
    const views = wallOfPoints(...size);
    const start = process.cpuUsage();
    solve(views, ITERATIONS);
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  return Math.min(...times);
}

for (const size of [
  [12, 80, 8],
  [150, 40, 12],
] as Parameters<typeof wallOfPoints>[]) {
  const [plain, eliminated] = [withPlainFactors, withPointsEliminated].map((solve) =>
    leastCpuMilliseconds(size, solve),
  );
  console.log(
    `${size[0]} keyframes: ${plain.toFixed(0)} CPU-ms as factors, ${eliminated.toFixed(0)} eliminated (${(plain / eliminated).toFixed(1)}×)`,
  );
}
