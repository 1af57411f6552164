#include "Cpu.h"
#include "Debug.h"

#define DEBUG_PORT  0x402

static void
PrintNumber (UINT32 Value, UINT32 Base)
{
  if (Value >= Base) {
    PrintNumber (Value / Base, Base);
  }

  IoWrite8 (DEBUG_PORT, "0123456789abcdef"[Value % Base]);
}

void
DebugPrint (const char *Format, ...)
{
  __builtin_va_list  Arguments;

  __builtin_va_start (Arguments, Format);
  for ( ; *Format != '\0'; Format++) {
    if (*Format != '%') {
      IoWrite8 (DEBUG_PORT, *Format);
    } else if (*++Format == 'a') {
      for (const char *Text = __builtin_va_arg (Arguments, const char *); *Text != '\0'; Text++) {
        IoWrite8 (DEBUG_PORT, *Text);
      }
    } else {
      PrintNumber (__builtin_va_arg (Arguments, UINT32), *Format == 'x' ? 16 : 10);
    }
  }

  __builtin_va_end (Arguments);
}

void
DebugAssert (const char *File, unsigned Line, const char *Condition)
{
  DebugPrint ("ASSERT [Loader] %a(%d): %a\n", File, Line, Condition);
  for ( ; ; ) {
    CpuPause ();
  }
}
