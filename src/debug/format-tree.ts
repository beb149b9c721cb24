import { clip, printable } from '../../actors/util/log.js';
import type { ActorNode } from './types.js';

function lineOf({ id, kind, name, state, mailbox, restarts }: ActorNode): string {
  const title = name === kind || kind === 'supervisor' ? name : `${kind} ${name}`;
  const notes = [state, mailbox > 0 && `mailbox ${mailbox}`, restarts > 0 && `restarts ${restarts}`];
  return printable(`${clip(title, 300)} <${id}> ${notes.filter(Boolean).join(', ')}`);
}

/** The tree as text, one actor a line, with no final newline. It is safe to print, whatever peers are named. */
export function formatTree(tree: ActorNode): string {
  const lines = [lineOf(tree)];
  const addChildren = ({ children, omitted }: ActorNode, indent: string): void => {
    for (const [index, child] of children.entries()) {
      const last = index === children.length - 1 && !omitted;
      lines.push(`${indent}${last ? '└─' : '├─'} ${lineOf(child)}`);
      addChildren(child, `${indent}${last ? '   ' : '│  '}`);
    }
    if (omitted) lines.push(printable(`${indent}└─ … ${omitted} more`));
  };
  addChildren(tree, '');
  return lines.join('\n');
}
