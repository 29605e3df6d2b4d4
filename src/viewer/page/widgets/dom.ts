import type { Vec2 } from '../../../geometry/vector.js';

type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | number | undefined>>;

function fill<T extends Element>(element: T, attributes: Attributes, children: readonly Child[]): T {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined) element.setAttribute(name, String(value));
  setChildren(element, ...children);
  return element;
}

/** Strings become text nodes. The page never parses markup, so no label or file name can turn into any. */
export function setChildren(element: Element, ...children: Child[]): void {
  element.replaceChildren(
    ...children.filter((child): child is Node | string => child !== false && child !== undefined),
  );
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, ...children);
  element.addEventListener('click', onClick);
  return element;
}

const ICONS = {
  play: 'M8 5.5v13l10.5-6.5z',
  pause: 'M8 6v12h1.5V6zM14.5 6v12H16V6z',
  previous: 'M14.5 7l-5 5 5 5',
  next: 'M9.5 7l5 5-5 5',
  close: 'M7 7l10 10M17 7L7 17',
  search: 'M15.5 15.5L20 20M17 11a6 6 0 1 1-12 0 6 6 0 0 1 12 0z',
  warning: 'M12 4.5l8.5 15h-17zM12 10.5v3.5M12 16.8v.1',
  enlarge: 'M14 5h5v5M19 5l-5.5 5.5M10 19H5v-5M5 19l5.5-5.5',
  check: 'M5.5 12.5l4.5 4.5 8.5-9.5',
};

export const icon = (name: keyof typeof ICONS): SVGSVGElement =>
  svg(
    'svg',
    { class: `icon icon-${name}`, viewBox: '0 0 24 24', 'aria-hidden': 'true' },
    svg('path', { d: ICONS[name] }),
  );

/** Terms and their values, leaving out those with no value. */
export function definitions(rows: readonly (readonly [string, Child])[]): HTMLElement {
  return html(
    'dl',
    {},
    ...rows.flatMap(([name, value]) => (value ? [html('dt', {}, name), html('dd', {}, value)] : [])),
  );
}

/** Sizes a canvas to its box on the screen, clears it, and gives a context that draws in CSS pixels. */
export function freshContext(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** A press that moves further than this many pixels is a drag, not a click. */
const CLICK_SLACK = 4;

/** For a canvas that can also be dragged. */
export function onTap(canvas: HTMLCanvasElement, listener: (x: number, y: number) => void): void {
  let pressed = { x: 0, y: 0 };
  canvas.addEventListener('pointerdown', ({ offsetX, offsetY }) => {
    pressed = { x: offsetX, y: offsetY };
  });
  canvas.addEventListener('click', ({ offsetX, offsetY }) => {
    if (Math.hypot(offsetX - pressed.x, offsetY - pressed.y) <= CLICK_SLACK) listener(offsetX, offsetY);
  });
}

/** Begins a path through the points, broken where one is missing. */
export function tracePath(context: CanvasRenderingContext2D, points: readonly (Vec2 | undefined)[]): void {
  context.beginPath();
  for (const [at, point] of points.entries()) {
    if (point) context[points[at - 1] ? 'lineTo' : 'moveTo'](point[0], point[1]);
  }
}

export function onResize(element: Element, listener: () => void): void {
  new ResizeObserver(listener).observe(element);
}
