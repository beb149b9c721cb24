import { parentPort, workerData } from 'node:worker_threads';
import { parse } from './parsing.js';

parentPort?.postMessage(parse(workerData));
