import { STATUS_MEANINGS } from '../../../export/changes.js';
import type { ObjectStatus } from '../../../objects/results.js';
import { html } from './dom.js';

/** None for what is where it was. */
export const statusBadge = (status: ObjectStatus | undefined): HTMLElement | undefined =>
  status && status !== 'seen'
    ? html('span', { class: `badge ${status}`, title: STATUS_MEANINGS[status] }, status)
    : undefined;
