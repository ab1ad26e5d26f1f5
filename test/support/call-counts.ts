/** The calls, out of the growing list `calls`, that each kind of change to `kv/app/a` costs in a running scenario. */
export async function countCalls({ service, change, remove, restart }, calls, describe = (call) => call) {
  const during = async (step) => {
    calls.length = 0;
    await step();
    await service.drained();
    return calls.map(describe);
  };
  return {
    create: await during(() => change('kv/app/a', { key: '1' })),
    update: await during(() => change('kv/app/a', { key: '2' })),
    sweep: await during(() => restart()),
    delete: await during(() => remove('kv/app/a')),
  };
}
