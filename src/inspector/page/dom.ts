/** Building and updating elements. Nothing here parses markup, so a peer's text can only be text. */

export type Child = Node | string | number | false | undefined | readonly Child[];
export type Attributes = Record<string, string | number | false | undefined>;

function append(parent: ParentNode, child: Child): void {
  if (child === false || child === undefined || child === '') return;
  if (child instanceof Node) parent.append(child);
  else if (typeof child === 'object') for (const each of child) append(parent, each);
  else parent.append(String(child));
}

export function setAttributes(element: Element, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === undefined) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
  }
}

const maker =
  (namespace: string) =>
  (tagAndClasses: string, attributes: Attributes = {}, ...children: Child[]): Element => {
    const [tag = 'div', ...classes] = tagAndClasses.split('.');
    const element = document.createElementNS(namespace, tag);
    setAttributes(element, attributes);
    element.classList.add(...classes.filter(Boolean));
    append(element, children);
    return element;
  };

/** Makes an element from a tag and its classes, such as `td.number`. */
export const html = maker('http://www.w3.org/1999/xhtml');
export const svg = maker('http://www.w3.org/2000/svg');

export function byId<E extends HTMLElement>(id: string, type: new () => E): E;
export function byId(id: string): HTMLElement;
export function byId(id: string, type: new () => HTMLElement = HTMLElement): HTMLElement {
  const element = document.getElementById(id);
  if (element instanceof type) return element;
  throw new Error(`The page has no element ${id}`);
}

/** Changes only what differs, so that focus, selected text and a click under way survive an update. */
export function render(parent: Element, ...children: Child[]): void {
  const wanted = document.createDocumentFragment();
  append(wanted, children);
  patchChildren(parent, wanted);
}

/** An element is known by its id, and any other node by its place among its like. */
function keyed(parent: Node): Map<string, ChildNode> {
  const counts = new Map<string, number>();
  return new Map(
    [...parent.childNodes].map((node) => {
      const name = (node instanceof Element && node.id) || node.nodeName;
      counts.set(name, (counts.get(name) ?? 0) + 1);
      return [`${name} ${counts.get(name)}`, node];
    }),
  );
}

function patchChildren(parent: Node, model: Node): void {
  const [present, wanted] = [keyed(parent), keyed(model)];
  for (const [key, node] of present) if (!wanted.has(key)) node.remove();
  let next = parent.firstChild;
  for (const [key, node] of wanted) {
    const existing = present.get(key);
    if (existing) patch(existing, node);
    if (existing === next) next = existing.nextSibling;
    else parent.insertBefore(existing ?? node, next);
  }
}

function patch(node: Node, model: Node): void {
  if (node.isEqualNode(model)) return;
  if (!(node instanceof Element && model instanceof Element)) {
    node.nodeValue = model.nodeValue;
    return;
  }
  // `open` belongs to the user, who unfolded it.
  const names = [...node.getAttributeNames(), ...model.getAttributeNames()].filter((name) => name !== 'open');
  setAttributes(node, Object.fromEntries(names.map((name) => [name, model.getAttribute(name) ?? undefined])));
  patchChildren(node, model);
}
