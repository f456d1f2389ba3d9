"""`petal fit` finds an arena that works, next to one that does not."""

import unittest

from harness import KIB, CommandTest

WORKLOAD = ["--scale=0.05", "workload:churn-grow"]


class Fit(CommandTest):
    def test_the_trace_runs_in_the_arena_found_and_not_in_a_smaller_one(self) -> None:
        document = self.document("fit", "--epsilon=1/32", *WORKLOAD)
        [result] = document["results"]
        capacity = result["capacity_bytes"]
        self.assertLess(document["peak_live_bytes"], capacity)
        self.assertLessEqual(capacity, result["promised_capacity_bytes"])
        replay = ["replay", "--only=petal", "--runs=0", *WORKLOAD]
        [again] = self.document(*replay, f"--capacity={capacity}")["results"]
        self.assertEqual(again["copied_bytes"], result["copied_bytes"])
        smaller = min(capacity - capacity // 200, capacity - KIB)
        self.assertIn("no room", self.petal(*replay, f"--capacity={smaller}", status=1).stderr)

    def test_a_smaller_epsilon_is_promised_a_smaller_arena(self) -> None:
        loose, tight = self.document("fit", "--epsilon=1/4,1/256", *WORKLOAD)["results"]
        self.assertLess(tight["promised_capacity_bytes"], 0.8 * loose["promised_capacity_bytes"])

    def test_a_tiny_trace_gets_the_least_arena_at_every_epsilon(self) -> None:
        lines = self.petal("fit", self.write_trace(["a 0 100"])).stdout.splitlines()
        self.assertEqual(
            [line.split()[:3] for line in lines[4:]],
            [["deferred", f"1/{1 << power}", "16K"] for power in range(2, 9)],
        )

    def test_pins_need_a_larger_arena(self) -> None:
        trace = self.fragmenting_trace()
        free, pinned = (
            self.document("fit", "--epsilon=1/32", *pins, trace)["results"][0]["capacity_bytes"]
            for pins in [(), ("--pin-every=8",)]
        )
        self.assertGreater(pinned, 1.5 * free)


if __name__ == "__main__":
    unittest.main()
