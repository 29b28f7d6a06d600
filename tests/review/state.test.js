// Unit tests of the page's state. test_state.py runs them with Node.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Review } from "../../contour_index/review/static/review.js";
import { GONE, PageState } from "../../contour_index/review/static/state.js";

function showing(status = { revision: 5, saved: true, marked: true }) {
  const state = new PageState(["a.png", "b.png", "c.png"]);
  state.opened({ isOnShow: true, status });
  return state;
}

test("a picture that is being left can be neither edited nor described", () => {
  const state = showing();
  assert.deepEqual([state.canEdit, state.cover], [true, ""]);
  state.goTo(7);
  assert.deepEqual([state.position, state.canEdit, state.status, state.cover], [2, false, null, "Opening…"]);
});

test("the page does not say that it is opening a picture once the program has stopped", () => {
  const state = showing();
  state.goTo(1);
  state.isConnected = false;
  assert.match(state.cover, /has stopped/);
});

test("the page goes on once, and only when the settled revision is saved and the user is idle", () => {
  const state = showing();
  state.settle(6);
  const asked = [
    [{ revision: 5, saved: true }, true],
    [{ revision: 6, saved: false }, true],
    [{ revision: 6, saved: true }, false],
    [{ revision: 6, saved: true }, true],
    [{ revision: 6, saved: true }, true],
  ];
  assert.deepEqual(
    asked.map((each) => state.mayGoOn(...each)),
    [false, false, false, true, false],
  );
});

test("going elsewhere cancels going on", () => {
  const state = showing();
  state.settle(6);
  state.goTo(2);
  state.settle(6);
  assert.equal(state.mayGoOn({ revision: 6, saved: true }, true), false);
});

test("a stopped program is an alarm, except on the last page with everything delivered", () => {
  const state = showing();
  state.isConnected = false;
  assert.deepEqual([state.alarm(true), state.saving(true)], [GONE, "Not connected"]);
  state.isAtEnd = true;
  assert.deepEqual([state.alarm(true), state.saving(true)], ["", "✓ Saved"]);
  assert.match(state.alarm(false), /NOT saved/);
});

test("a failed save names its picture, on the last page too", () => {
  const state = showing();
  Object.assign(state, { isAtEnd: true, failures: [{ position: 1, message: "The disk is full." }] });
  assert.match(state.alarm(true), /b\.png are NOT saved\. The disk is full/);
  assert.equal(state.saving(true), "Not saved");
});

test("each change from outside is told once for its own picture", () => {
  const state = showing();
  const told = [1, 1, 2].map((count) => state.hasChangedOutside({ outside_changes: count }));
  state.goTo(1);
  assert.deepEqual([...told, state.hasChangedOutside({ outside_changes: 1 })], [true, false, true, true]);
});

test("the review passes over accepted, excluded and broken pictures, and goes round", () => {
  const review = new Review({ pictures: [..."12345"], progress: "m!ax-" });
  assert.deepEqual([review.pendingAfter(0), review.pendingAfter(4), review.isDone], [4, 0, false]);
  review.take({ progress: "a!axx" });
  assert.deepEqual([review.pendingAfter(0), review.isDone, review.count("x")], [undefined, true, 2]);
});
