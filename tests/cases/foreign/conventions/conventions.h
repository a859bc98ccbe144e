#include <stdbool.h>
#include <stdint.h>

/* More of each class than either target has registers for, mixed so that the stack is too. */
#define MANY                                                                                       \
  int8_t a, float b, uint8_t c, double d, int16_t e, float f, uint16_t g, double h, int32_t i,     \
      float j, uint32_t k, double l, bool m, float n, int64_t o, double p, int8_t q, float r,      \
      uint16_t s, double t, const char *u, float v, bool w

const char *spell(MANY);
float call_with_many(float (*callback)(MANY));
double sum_pairs(int count, ...);
long add_replies(int8_t (*a)(void), uint16_t (*b)(void), bool (*c)(void), double (*d)(void));

int8_t low_i8(uint64_t bits);
uint8_t low_u8(uint64_t bits);
int16_t low_i16(uint64_t bits);
uint16_t low_u16(uint64_t bits);
int32_t low_i32(uint64_t bits);
uint32_t low_u32(uint64_t bits);

void remember(int (*callback)(int));
int recall(int n, char *buffer);
