import type { Chart } from '../protocol.js';
import { type Box, type Layout, layOut, type Route } from './chart-layout.js';
import { type Child, svg } from './dom.js';
import { toneOf } from './widgets.js';

const layouts = new WeakMap<Chart, Layout>();

const isWithin = (current: string | undefined, id: string): boolean => `${current}.`.startsWith(`${id}.`);

function drawBox({ state, top, height, halfWidth }: Box, current: string | undefined): Child {
  const { id, compound, final, initial } = state;
  const lit = isWithin(current, id);
  const frame = (inset: number): Element =>
    svg('rect', {
      x: inset - halfWidth,
      y: top + inset,
      width: 2 * (halfWidth - inset),
      height: height - 2 * inset,
      rx: 8 - inset,
    });
  const place = compound ? { x: 8 - halfWidth, y: top + 12 } : { x: 0, y: top + height / 2 };
  return [
    initial &&
      svg('g.edge', {}, svg('circle', { cy: top - 17, r: 3.5 }), svg('path', { d: `M0 ${top - 14}v13` })),
    svg(
      `g.${compound ? 'compound' : 'simple'}.${lit ? toneOf(id) : ''}`,
      { 'data-state': id, 'aria-current': lit && 'true' },
      frame(0),
      final && frame(3),
      svg('text', place, id.split('.').at(-1)),
    ),
  ];
}

function drawRoute({ edge, path, labels }: Route, taken: boolean): Element {
  return svg(
    `g.edge.${taken ? 'taken' : ''}`,
    {},
    svg('title', {}, edge.rules.join('\n')),
    svg('path', { d: path }),
    labels.map(({ x, y, text, anchor }) => svg('text', { x, y, 'text-anchor': anchor }, text)),
  );
}

/** The arrowheads that the style sheet refers to. Once on the page is enough. */
export function arrowheads(): Element {
  const size = { markerWidth: 8, markerHeight: 8, markerUnits: 'userSpaceOnUse' };
  const marker = (id: string): Element =>
    svg('marker', { id, ...size, refX: 6, refY: 4, orient: 'auto' }, svg('path', { d: 'M0 .5 7 4 0 7.5z' }));
  return svg('svg.definitions', { 'aria-hidden': 'true' }, marker('arrow'), marker('arrow-taken'));
}

/** Draws a chart with its `current` state lit, and the edge that led there from `previous`. */
export function drawChart(chart: Chart, current: string | undefined, previous: string | undefined): Element {
  const layout = layouts.get(chart) ?? layOut(chart);
  layouts.set(chart, layout);
  const { viewBox, boxes, routes } = layout;
  const taken = routes.find(({ edge }) => isWithin(previous, edge.from) && isWithin(current, edge.to));
  return svg(
    `svg.chart.${current ? '' : 'idle'}`,
    {
      id: `chart-${chart.id}`,
      viewBox: viewBox.join(' '),
      width: viewBox[2],
      role: 'img',
      'aria-label': `The ${chart.id} statechart, ${current ? `in state ${current}` : 'not running'}`,
    },
    boxes.map((box) => drawBox(box, current)),
    routes.map((route) => route !== taken && drawRoute(route, false)),
    taken && drawRoute(taken, true),
  );
}
