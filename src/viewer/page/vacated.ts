import type { ReportObject } from '../report-data.js';

export const VACANCY_COLOUR = '#ff6b6b';

export const isMissing = (object: ReportObject | undefined): boolean => object?.status === 'missing';

/** Where an object was, and no longer is. */
export const vacatedPlace = (object: ReportObject): ReportObject['former'] =>
  isMissing(object) ? object : object.former;
