import * as so3 from '../../geometry/so3.js';
import { type ExportSubject, formatRows, nanoseconds } from '../subject.js';

/** The top three rows of each `worldFromCamera`. The format has no times. */
export function formatKitti({ trajectory }: ExportSubject): string {
  return formatRows(
    trajectory.map(({ worldFromCamera: { rotation, translation } }) => {
      const matrix = so3.toMatrix(rotation);
      const rows = translation.flatMap((offset, row) => [...matrix.slice(3 * row, 3 * row + 3), offset]);
      return rows.map((value) => value.toExponential(12));
    }),
  );
}

/** The first eight columns of EuRoC's ground truth, whose titles state the unit. */
export function formatEuroc({ trajectory, map }: ExportSubject): string {
  const unit = { input: '', m: 'm', 'm (estimated)': 'estimated m' }[map.units];
  const header = [
    '#timestamp [ns]',
    ...[...'xyz'].map((axis) => `p_RS_R_${axis} [${unit}]`),
    ...[...'wxyz'].map((axis) => `q_RS_${axis} []`),
  ];
  const rows = trajectory.map(({ time, worldFromCamera: { rotation, translation } }) => [
    nanoseconds(time),
    ...translation,
    rotation[3],
    ...rotation.slice(0, 3),
  ]);
  return formatRows([header, ...rows], ',');
}
