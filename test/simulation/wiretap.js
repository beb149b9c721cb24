/** Checks each Credit-Control message as a host hands it to its transport. */
import { decode } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';

/** What each role may be set to hide. Every CCR is made with both. */
export const SECRETS = { client: 'secret-user-name', relay: 'secret-subscription' };

export function inspectSent(world, end, bin) {
  if (bin.readUInt32BE(8) !== creditControl.id) return;
  const { header, msg } = decode(creditControl, bin);
  const call = world.callOf(msg);
  const [from, to] = [end.host, end.other.host];
  const what = header.isRequest ? `request${header.isRetransmitted ? ' (T)' : ''}` : msg['Result-Code'];
  world.note(`call ${call.id} ${from.name} > ${to.name} ${what}`);
  if (header.isError) call.errorAnswers++;
  if (!header.isRequest) return;

  const expect = (holds, fault) =>
    world.expect(holds, `${from.name} sent call ${call.id} to ${to.name} ${fault}`);
  const secret = from.settings.hides && SECRETS[from.role];
  expect(!secret || !bin.includes(secret), 'with the AVP that it hides');
  expect(!(end.eofAt < world.clock.now()), 'after that had closed its side');
  expect(!isWrongHost(call, from, to), `though it is for ${call.to?.name}`);
}

/**
 * Once a host has had the Destination-Host as a peer, the request goes only there or to an agent. The
 * exception is a client, which may fail over among the servers that it dials.
 */
function isWrongHost(call, from, to) {
  if (!call.to || to === call.to || to.role === 'relay' || from.role === 'client') return false;
  return call.knewDestination.has(from.witness.met);
}
