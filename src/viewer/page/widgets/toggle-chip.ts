import { button, html } from './dom.js';

/** A legend entry that also shows and hides its layer. `swatch` names a `.swatch` style. */
export function toggleChip(name: string, swatch: string, onToggle: (shown: boolean) => void): HTMLElement {
  const toggle = (): void => {
    const shown = chip.getAttribute('aria-pressed') !== 'true';
    chip.setAttribute('aria-pressed', String(shown));
    onToggle(shown);
  };
  const chip = button(
    { class: 'chip', 'aria-pressed': 'true' },
    toggle,
    html('span', { class: `swatch ${swatch}` }),
    name,
  );
  return chip;
}
