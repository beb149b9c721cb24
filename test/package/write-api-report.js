import { writeFileSync } from 'node:fs';
import { apiReport, reportFile } from './api-surface.js';

writeFileSync(reportFile, apiReport());
