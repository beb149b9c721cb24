/** The actor runtime that the Diameter stack runs on, for use on its own. */
export {
  type Actor,
  ActorSystem,
  type ActorSystemOptions,
  type Behaviour,
  type ChildSpec,
  type Clock,
  type ExitReason,
  fromMachine,
  type Message,
  type Observer,
  type RestartHistory,
  type RestartIntensity,
  Supervisor,
  type SupervisorOptions,
  type Timer,
} from '../supervision/index.js';
