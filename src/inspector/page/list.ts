/** Selection in the tree and the tables. The list keeps the focus, since its rows come and go. */
import { type Attributes, setAttributes } from './dom.js';

const STEPS: Record<string, number> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 10,
  PageUp: -10,
  End: Number.POSITIVE_INFINITY,
  Home: Number.NEGATIVE_INFINITY,
};

const selectedIn = (list: Element): Element | null => list.querySelector('[aria-selected="true"]');

export const rowAttributes = (list: string, id: number, selected: number | undefined): Attributes => ({
  id: `${list}-${id}`,
  'data-id': id,
  'aria-selected': String(id === selected),
});

/** Tells assistive technology of the selected row. Call it after each render. */
export function announceSelection(list: Element): void {
  setAttributes(list, { 'aria-activedescendant': selectedIn(list)?.id });
}

export function revealSelection(list: Element): void {
  selectedIn(list)?.scrollIntoView({ block: 'nearest' });
}

/** Calls `select` with the id of the row that is clicked or moved to. */
export function makeSelectable(list: HTMLElement, select: (id: number) => void): void {
  const choose = (row: Element | null | undefined): void => {
    if (!row) return;
    select(Number(row.getAttribute('data-id')));
    revealSelection(list);
  };
  list.tabIndex = 0;
  if (list instanceof HTMLTableElement) list.role = 'grid';
  // On the press: by the release, a live list may have moved another row under the pointer.
  list.addEventListener('mousedown', ({ target }) => {
    if (target instanceof Element) choose(target.closest('[data-id]'));
  });
  list.addEventListener('keydown', (event) => {
    const step = STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const rows = [...list.querySelectorAll('[data-id]')];
    const index = rows.findIndex((row) => row.ariaSelected === 'true') + step;
    choose(rows[Math.max(0, Math.min(index, rows.length - 1))]);
  });
}
