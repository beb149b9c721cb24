/** `messageCb`: a user's function between a transport and the stack, for flow control. */
import type { Message } from '../../supervision/behaviour.js';
import type {
  TransportCommand,
  TransportContext,
  TransportEvent,
  TransportStart,
} from '../model/transport.js';
import { isRecord } from '../util/checks.js';
import { deriveContext } from './derive-context.js';

/** One step of what a {@link MessageCallback} asks for. */
export type MessageAction =
  /** Which way the messages after it go. Until one is given, that is the way the callback's own was going. */
  | 'send'
  | 'recv'
  /** A message to pass on. A bare one keeps the `transportData` that the callback was given. */
  | Buffer
  | { readonly message: Buffer; readonly transportData?: unknown }
  /** Whether to read from the socket. */
  | boolean
  /** The callback to use from now on, for this connection only. */
  | MessageCallback;

/**
 * Sees each message that was received (`recv`), is to be sent (`send`) or has been sent (`ack`). An `ack` of
 * `false` says that a request will get no answer. Only the messages that it returns go any further.
 */
export type MessageCallback = (
  event: 'recv' | 'send' | 'ack',
  message: Buffer | false,
  transportData: unknown,
) => readonly MessageAction[];

/** Told of each message once the kernel has it. */
export type SentListener = (message: Buffer, transportData: unknown) => void;

/** A transport actor that can say when a message has been sent. */
export type AcknowledgingStart<Own extends Message> = (
  self: TransportContext<Own>,
  onSent?: SentListener,
) => ReturnType<TransportStart<Own>>;

export function withMessageCallback<Own extends Message>(
  first: MessageCallback | undefined,
  start: AcknowledgingStart<Own>,
): TransportStart<Own> {
  if (!first) return (self) => start(self);
  return (self) => {
    let callback = first;
    let stackPaused = false;
    let reading = true;

    const regulate = (): void =>
      void handle({ type: stackPaused || !reading ? 'diameter.pause' : 'diameter.resume' });

    const pass = (way: string, message: Buffer, transportData: unknown): void => {
      if (way === 'recv') self.parent.send({ type: 'diameter.recv', message, transportData });
      else if (way === 'send') handle({ type: 'diameter.send', message, transportData });
      else
        throw new TypeError(
          "messageCb must put 'send' or 'recv' before a message that it returns for an ack",
        );
    };

    const ask = (event: 'recv' | 'send' | 'ack', message: Buffer | false, transportData: unknown): void => {
      const actions = callback(event, message, transportData);
      if (actions instanceof Promise) actions.catch(() => {});
      if (!Array.isArray(actions)) throw new TypeError('messageCb must return an array of actions');
      let way: string = event;
      for (const action of actions) {
        if (action === 'send' || action === 'recv') way = action;
        else if (typeof action === 'function') callback = action;
        else if (typeof action === 'boolean') {
          reading = action;
          regulate();
        } else if (Buffer.isBuffer(action)) pass(way, action, transportData);
        else if (isRecord(action) && Buffer.isBuffer(action.message))
          pass(way, action.message, action.transportData);
        else
          throw new TypeError(
            "A messageCb action must be 'send', 'recv', a message, a boolean or a function",
          );
      }
    };

    const toParent = (event: TransportEvent): void => {
      if (event.type === 'diameter.recv') ask('recv', event.message, event.transportData);
      else self.parent.send(event);
    };

    self.parent.send({ type: 'diameter.ack' });
    const handle = start(
      deriveContext(self, { toParent }),
      self.guard((message, transportData) => ask('ack', message, transportData)),
    );
    return (message) => {
      if (isSend(message)) {
        if (message.message) ask('send', message.message, message.transportData);
        else ask('ack', false, message.transportData);
      } else if (message.type === 'diameter.pause' || message.type === 'diameter.resume') {
        stackPaused = message.type === 'diameter.pause';
        regulate();
      } else return handle(message);
    };
  };
}

const isSend = (message: Message): message is Extract<TransportCommand, { type: 'diameter.send' }> =>
  message.type === 'diameter.send';
