/**
 * Places a statechart: its states in one column, in the machine's order. An edge to the next state runs
 * straight down. Others run in lanes, forward on the right and back on the left, one lane for each target.
 */
import type { Chart } from '../protocol.js';

type State = Chart['states'][number];
type Edge = Chart['edges'][number];
/** The sign of x on that side of the column. */
type Side = -1 | 1;

export interface Box {
  state: State;
  top: number;
  height: number;
  halfWidth: number;
}

export interface Route {
  edge: Edge;
  path: string;
  labels: { x: number; y: number; text: string; anchor: 'start' | 'end' }[];
}

export interface Layout {
  viewBox: [x: number, y: number, width: number, height: number];
  boxes: Box[];
  routes: Route[];
}

const HALF_WIDTH = 46;
const NESTING = 24;
const LEAST_HEIGHT = 26;
const LINE = 12;
/** The width of a character of a label. */
const CHARACTER = 6.05;
const LANE = 10;
const CORNER = 6;
const MARGIN = 7;
const SIDES: readonly Side[] = [-1, 1];

const isInside = (state: State, compound: State): boolean => state.id.startsWith(`${compound.id}.`);

class Placement {
  private readonly boxes = new Map<string, Box>();
  /** The height at which each edge leaves its state. */
  private readonly exits = new Map<Edge, number>();
  private readonly entries = new Map<string, number>();
  private bottom = 22;

  constructor(private readonly chart: Chart) {
    for (const [index, state] of chart.states.entries()) this.place(state, chart.states[index + 1]);
  }

  get layout(): Layout {
    const [left = 0, right = 0] = SIDES.map((side) => this.laneAt(side, this.targetsOn(side).length));
    return {
      viewBox: [left, 0, right - left, this.bottom],
      boxes: [...this.boxes.values()],
      routes: this.chart.edges.flatMap((edge) => this.route(edge) ?? []),
    };
  }

  private indexOf(id: string): number {
    return this.chart.states.findIndex((state) => state.id === id);
  }

  /** Undefined for an edge that runs straight down. */
  private sideOf({ from, to }: Edge): Side | undefined {
    const leaves = this.chart.states.filter(({ compound }) => !compound).map(({ id }) => id);
    if (leaves.includes(from) && leaves[leaves.indexOf(from) + 1] === to) return undefined;
    return this.indexOf(to) > this.indexOf(from) ? 1 : -1;
  }

  private edgesOn(side: Side | undefined): Edge[] {
    return this.chart.edges.filter((edge) => this.sideOf(edge) === side);
  }

  /** Those with the shortest lanes first, which keeps crossings few. */
  private targetsOn(side: Side): string[] {
    const edges = this.edgesOn(side);
    const span = (target: string): number =>
      Math.max(
        ...edges.map(({ from, to }) => (to === target ? side * (this.indexOf(to) - this.indexOf(from)) : 0)),
      );
    return [...new Set(edges.map(({ to }) => to))].sort((a, b) => span(a) - span(b));
  }

  private laneAt(side: Side, lane: number): number {
    const beside = this.edgesOn(side).map((edge) => this.labelStart(edge) + widthOf(edge));
    const below = side > 0 ? this.edgesOn(undefined).map((edge) => MARGIN + widthOf(edge)) : [];
    const widest = Math.max(...[...this.boxes.values()].map(({ halfWidth }) => halfWidth));
    return side * (Math.max(widest, ...beside, ...below) + LANE * (lane + 1));
  }

  private labelStart({ from }: Edge): number {
    return HALF_WIDTH + MARGIN + (from.includes('.') || this.boxes.get(from)?.state.compound ? NESTING : 0);
  }

  private place(state: State, next: State | undefined): void {
    const top = this.bottom;
    const height = Math.max(LEAST_HEIGHT, ...SIDES.map((side) => this.placePorts(state, side, top)));
    this.boxes.set(state.id, { state, top, height, halfWidth: HALF_WIDTH + (state.compound ? NESTING : 0) });
    this.bottom += height;
    if (state.compound) return;
    for (const box of this.boxes.values()) {
      if (!isInside(state, box.state) || (next && isInside(next, box.state))) continue;
      this.bottom += 10;
      box.height = this.bottom - box.top;
    }
    const down = this.edgesOn(undefined).find(({ from }) => from === state.id);
    this.bottom += 12 + (down?.events.length ?? 0) * LINE;
  }

  /** Returns the height that they need. */
  private placePorts({ id }: State, side: Side, top: number): number {
    const edges = this.edgesOn(side);
    const leaving = edges.filter(({ from }) => from === id);
    let y = top;
    if (edges.some(({ to }) => to === id)) {
      y += leaving.length > 0 ? MARGIN : LEAST_HEIGHT / 2;
      this.entries.set(`${side} ${id}`, y);
    }
    for (const edge of leaving) {
      y += edge.events.length * LINE + (y > top ? 5 : 1);
      this.exits.set(edge, y);
    }
    return y - top + MARGIN;
  }

  private route(edge: Edge): Route | undefined {
    const [from, to] = [this.boxes.get(edge.from), this.boxes.get(edge.to)];
    if (!from || !to) return undefined;
    const side = this.sideOf(edge);
    const labels = (x: number, lastY: number): Route['labels'] =>
      edge.events.map((text, index) => ({
        text,
        x,
        y: lastY - (edge.events.length - 1 - index) * LINE,
        anchor: x < 0 ? 'end' : 'start',
      }));
    if (!side) {
      const start = from.top + from.height;
      const leavesParent = edge.from.includes('.') && !edge.to.includes('.');
      const lastY = leavesParent ? to.top - 8 : start + 2 + edge.events.length * LINE;
      return { edge, path: `M0 ${start}V${to.top - 1}`, labels: labels(MARGIN, lastY) };
    }
    const start = this.exits.get(edge) ?? from.top;
    const end = this.entries.get(`${side} ${edge.to}`) ?? to.top;
    const lane = this.laneAt(side, this.targetsOn(side).indexOf(edge.to));
    const [dx, dy] = [side * CORNER, Math.sign(end - start) * CORNER];
    const out = `M${side * from.halfWidth} ${start}H${lane - dx}q${dx} 0 ${dx} ${dy}`;
    const back = `V${end - dy}q0 ${dy} ${-dx} ${dy}H${side * (to.halfWidth + 1)}`;
    return { edge, path: out + back, labels: labels(side * this.labelStart(edge), start - 4) };
  }
}

const widthOf = ({ events }: Edge): number => Math.max(...events.map(({ length }) => length)) * CHARACTER;

export const layOut = (chart: Chart): Layout => new Placement(chart).layout;
