// The page below 1 MiB at which APs start: the code of ApStart.S, and behind it what InitSipi.c hands over.
#pragma once

#define MAX_APS        255
#define AP_STACK_SIZE  0x2000

#define CODE32_SELECTOR  0x08
#define DATA_SELECTOR    0x10
#define CODE64_SELECTOR  0x18

// Offsets in the page.
#define HANDOFF              0x800
#define HANDOFF_GDTR         (HANDOFF + 0x20)
#define HANDOFF_JUMP32       (HANDOFF + 0x26)
#define HANDOFF_JUMP64       (HANDOFF + 0x2C)
#define HANDOFF_CR3          (HANDOFF + 0x34)
#define HANDOFF_STACKS       (HANDOFF + 0x38)
#define HANDOFF_ENTRY        (HANDOFF + 0x3C)
#define HANDOFF_NEXT_TICKET  (HANDOFF + 0x40)
