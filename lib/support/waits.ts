/** The longer waits that no option sets, in ms. It is not frozen, so that tests can shorten one. */
export const waits = {
  /** Of `attach` and `runningPrograms`, for a program's greeting. */
  greeting: 2000,
  /** Of `testEal`, for an earlier Eal. Under jest's 5 seconds, so that its error is the one shown. */
  earlierEal: 4000,
  /** Of a program, for an attached client's request. */
  request: 5000,
  /** Of an attachment, for the program's answer; and of the program, for a write that blocks. */
  answer: 10_000,
  /** Of a port, for its device to come back after a fault. */
  recovery: 60_000,
};
