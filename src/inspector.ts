/** A live view of a node in the browser: {@link serveInspector}. */
export { type Inspector, type InspectorOptions, serveInspector } from './inspector/server.js';
