// House-price rollouts with the policy, the market and the generator fused in one loop.
// Usage: houseprice EPISODES SEED
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

// SplitMix64, of Steele, Lea and Flood (2014).
static inline uint64_t draw(uint64_t *state) {
	uint64_t z = *state += 0x9e3779b97f4a7c15;
	z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
	z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
	return z ^ (z >> 31);
}

static double now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(int argc, char **argv) {
	if (argc != 3) {
		fputs("usage: houseprice EPISODES SEED\n", stderr);
		return 2;
	}
	const long episodes = atol(argv[1]);
	uint64_t state = strtoull(argv[2], NULL, 10);
	const uint32_t nine_tenths = 0.9 * 4294967296.0;
	static const double factor[2] = {2, 0.5}; // a look-up, as a branch would be mispredicted
	double sum = 0, squares = 0;
	long steps = 0;

	const double start = now();
	for (long i = 0; i < episodes; i++) {
		double price = 1;
		int waits = 0;
		for (; waits < 20; waits++) {
			const uint64_t bits = draw(&state); // half for the action, half for the market
			if ((uint32_t)bits >= nine_tenths) break;
			price *= factor[(bits >> 32) < nine_tenths];
		}
		const double total = -0.1 * waits - price;
		steps += waits + (waits < 20);
		sum += total;
		squares += total * total;
	}
	const double seconds = now() - start, mean = sum / episodes;
	printf("{\"seconds\":%.9f,\"work\":%ld,\"value\":%.17g,\"stderr\":%.17g}\n", seconds, steps, mean,
	       sqrt((squares / episodes - mean * mean) / episodes));
	return 0;
}
