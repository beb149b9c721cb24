import { readCapture } from 'diameter-actors/capture';

/** All that a capture gives. */
export async function read(source: any) {
  const events: any[] = [];
  for await (const event of readCapture(source)) events.push(event);
  const [messages, problems] = ['message', 'problem'].map((type) =>
    events.filter((each) => each.type === type),
  );
  return {
    messages,
    problems,
    hex: hexOf(messages.map(({ bin }) => bin)),
    codes: problems.map(({ code }) => code),
  };
}

export const hexOf = (messages: Buffer[]) => messages.map((bin) => bin.toString('hex'));
