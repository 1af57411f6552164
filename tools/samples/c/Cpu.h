// Instructions that C lacks.
#pragma once

#include "Pei.h"

#define CPUID_VENDOR    0x0
#define CPUID_VERSION   0x1
#define CPUID_TOPOLOGY  0xB

typedef struct {
  UINT32  Eax, Ebx, Ecx, Edx;
} CPUID_RESULT;

static inline CPUID_RESULT
Cpuid (UINT32 Leaf)
{
  CPUID_RESULT  Result;

  __asm__ volatile ("cpuid" : "=a" (Result.Eax), "=b" (Result.Ebx), "=c" (Result.Ecx), "=d" (Result.Edx) : "a" (Leaf), "c" (0));
  return Result;
}

static inline UINT32
GetApicId (void)
{
  return Cpuid (CPUID_TOPOLOGY).Edx;
}

// The low bits of the APIC id number the threads of a core.
static inline UINT32
GetThreadInCore (void)
{
  CPUID_RESULT  Level = Cpuid (CPUID_TOPOLOGY);

  return Level.Edx & ((1u << (Level.Eax & 0x1F)) - 1);
}

static inline UINT64
ReadMsr (UINT32 Index)
{
  UINT32  Low, High;

  __asm__ volatile ("rdmsr" : "=a" (Low), "=d" (High) : "c" (Index));
  return ((UINT64)High << 32) | Low;
}

static inline void
WriteMsr (UINT32 Index, UINT64 Value)
{
  __asm__ volatile ("wrmsr" : : "c" (Index), "a" ((UINT32)Value), "d" ((UINT32)(Value >> 32)) : "memory");
}

static inline UINT32
IoRead32 (UINT16 Port)
{
  UINT32  Value;

  __asm__ volatile ("inl %1, %0" : "=a" (Value) : "d" (Port));
  return Value;
}

static inline void
IoWrite8 (UINT16 Port, UINT8 Value)
{
  __asm__ volatile ("outb %0, %1" : : "a" (Value), "d" (Port));
}

static inline void
CpuPause (void)
{
  __asm__ volatile ("pause" : : : "memory");
}
