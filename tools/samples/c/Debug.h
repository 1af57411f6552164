// Output on the debug port of OVMF, which PreBoot shows in its report.
#pragma once

// Knows %a for a string, and %d and %x for a UINT32.
void
DebugPrint (const char *Format, ...);

// Prints as EDK II does, and never returns.
void
DebugAssert (const char *File, unsigned Line, const char *Condition);

#define ASSERT(Condition)  ((Condition) ? (void)0 : DebugAssert (__FILE__, __LINE__, #Condition))
