/** Writes the JSON Schema of the agent's file, for editors. */
import { writeFile } from 'node:fs/promises';
import { toJsonSchema } from '@valibot/to-json-schema';

const dist = new URL('../../../dist/', import.meta.url);
const { agentFile } = await import(new URL('src/agent/file/schema.js', dist));

// Conversions have no counterpart in JSON Schema. Each scalar's metadata says what it takes instead.
const ignoreActions = ['transform', 'raw_transform', 'check'];
const schema = toJsonSchema(agentFile.getter(undefined), { ignoreActions });
const whole = { $schema: schema.$schema, title: 'The file of diameter agent', ...schema };
await writeFile(new URL('agent.schema.json', dist), `${JSON.stringify(whole, null, 2)}\n`);
