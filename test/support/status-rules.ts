import assert from 'node:assert/strict';
import { syncStatusSchema } from '../../src/manifest/status-schema.js';

/** The rules that every status obeys, whatever else a test is looking for. Returns the Ready condition. */
export function checkStatus(status) {
  syncStatusSchema.parse(status);
  const shown = JSON.stringify(status);
  const ready = status.conditions.find(({ type }) => type === 'Ready');
  assert.ok(ready?.reason && ready.message && ready.lastTransitionTime, shown);
  assert.equal(ready.observedGeneration, status.observedGeneration, shown);
  assert.equal(status.destinations.length, status.syncDestinations, shown);
  if (ready.status === 'True') {
    assert.equal(status.status, 'Synced', shown);
    assert.ok(
      status.destinations.every(({ state }) => state === 'Synced'),
      shown,
    );
  }
  for (const { state, failing, failures } of status.destinations) {
    assert.equal(failing > 0, failures.length > 0, shown);
    assert.ok(failures.length <= 5, shown);
    if (state === 'Failed') assert.equal(status.status, 'Failed', shown);
  }
  return ready;
}
