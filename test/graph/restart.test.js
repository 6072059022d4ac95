const { restart } = require('./restarts');

test('20 starts and stops leave no mbuf, thread or descriptor behind', async () => {
  await restart(20);
});
