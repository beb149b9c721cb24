import { beforeEach, inject } from 'vitest';
import { running } from './running.js';

const restored = inject('restored');

beforeEach(({ task, skip }) => {
  running.test = task;
  if (!restored) return;
  const titles = [];
  for (let each = task; each; each = each.suite) titles.unshift(each.name);
  running.restoring = restored[[task.file.name, ...titles].join(' > ')] ?? skip();
});
