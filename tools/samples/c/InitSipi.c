// Wakes the APs without MP services, as EDK II's MpInitLib does: by an INIT and two start-up IPIs (SIPIs) for every call.
// See Intel SDM volume 3A, "Multiple-Processor (MP) Initialization".
#include "ApStart.h"
#include "Cpu.h"
#include "Processors.h"

#define APIC_COMMAND          ((volatile UINT32 *)0xFEE00300)
#define COMMAND_INIT          0x00000500
#define COMMAND_STARTUP       0x00000600
#define COMMAND_PENDING       0x00001000
#define COMMAND_ASSERT        0x00004000
#define COMMAND_ALL_BUT_SELF  0x000C0000

#define ACPI_TIMER_PORT   0x608
#define ACPI_TIMER_MASK   0xFFFFFF
#define TICKS_PER_100_US  358

#define SIZE_1MB  0x100000

#pragma pack (push, 1)
typedef struct {
  UINT32  Offset;
  UINT16  Selector;
} FAR_POINTER;

typedef struct {
  UINT64       Gdt[4];
  UINT16       GdtLimit;
  UINT32       GdtBase;
  FAR_POINTER  Jump32, Jump64;
  UINT16       Padding;
  UINT32       Cr3, Stacks, Entry, NextTicket;
} AP_HANDOFF;
#pragma pack (pop)

_Static_assert (HANDOFF + __builtin_offsetof (AP_HANDOFF, NextTicket) == HANDOFF_NEXT_TICKET, "ApStart.h is out of step");

// INIT resets the control registers, so an AP saves its own for its next call.
typedef struct {
  UINT32  ApicId;
  UINTN   Cr0, Cr4;
} AP_RECORD;

extern const UINT8  ApStart[] __asm__ ("ApStart"), ApStart32[] __asm__ ("ApStart32");
extern const UINT8  ApStart64[] __asm__ ("ApStart64"), ApStartEnd[] __asm__ ("ApStartEnd");

static UINT8            *mStartPage;
static AP_RECORD        mAps[MAX_APS];
static volatile UINT32  mApCount;
static volatile UINT32  mFinished;
static PROCEDURE        mProcedure;     // NULL while the APs are being counted.
static void             *mArgument;

static void
SaveControlRegisters (AP_RECORD *Ap)
{
  __asm__ volatile ("mov %%cr0, %0; mov %%cr4, %1" : "=r" (Ap->Cr0), "=r" (Ap->Cr4));
}

static void
RestoreControlRegisters (const AP_RECORD *Ap)
{
  __asm__ volatile ("mov %0, %%cr0; mov %1, %%cr4" : : "r" (Ap->Cr0), "r" (Ap->Cr4));
}

static AP_RECORD *
FindAp (UINT32 ApicId)
{
  for (UINTN Index = 0; Index < mApCount; Index++) {
    if (mAps[Index].ApicId == ApicId) {
      return &mAps[Index];
    }
  }

  return NULL;
}

// Called by ApStart.S.
static void
ApEntry (void)
{
  AP_RECORD  *Ap;

  if (mProcedure == NULL) {
    Ap         = &mAps[__sync_fetch_and_add (&mApCount, 1)];
    Ap->ApicId = GetApicId ();
  } else if ((Ap = FindAp (GetApicId ())) != NULL) {
    RestoreControlRegisters (Ap);
    mProcedure (mArgument, 1 + (Ap - mAps));
  } else {
    return;
  }

  // The count comes last: once it is full, the next INIT may stop this AP at any instruction.
  SaveControlRegisters (Ap);
  __sync_fetch_and_add (&mFinished, 1);
}

static UINT32
TicksSince (UINT32 Start)
{
  return (IoRead32 (ACPI_TIMER_PORT) - Start) & ACPI_TIMER_MASK;
}

static void
Stall (UINT32 Microseconds)
{
  for (UINT32 Start = IoRead32 (ACPI_TIMER_PORT); TicksSince (Start) < Microseconds / 100 * TICKS_PER_100_US; ) {
    CpuPause ();
  }
}

static EFI_STATUS
WaitForAps (void)
{
  for (UINT32 Start = IoRead32 (ACPI_TIMER_PORT); mFinished < mApCount; CpuPause ()) {
    if (TicksSince (Start) > 10000 * TICKS_PER_100_US) {
      return EFI_TIMEOUT;
    }
  }

  return EFI_SUCCESS;
}

static void
SendToAllAps (UINT32 Command)
{
  __sync_synchronize ();
  *APIC_COMMAND = Command | COMMAND_ASSERT | COMMAND_ALL_BUT_SELF;
  while ((*APIC_COMMAND & COMMAND_PENDING) != 0) {
    CpuPause ();
  }
}

static void
WakeAps (PROCEDURE Procedure, void *Argument)
{
  SendToAllAps (COMMAND_INIT);
  Stall (10000);

  mProcedure = Procedure;
  mArgument  = Argument;
  mFinished  = 0;
  ((AP_HANDOFF *)(mStartPage + HANDOFF))->NextTicket = 0;
  for (int Sent = 0; Sent < 2; Sent++) {
    SendToAllAps (COMMAND_STARTUP | (UINTN)mStartPage / EFI_PAGE_SIZE);
    Stall (200);
  }
}

// A SIPI can name only a page below 1 MiB. This takes the first that the HOBs offer, and assumes that nobody else has.
static UINT8 *
FindStartPage (PEI Pei)
{
  EFI_HOB_GENERIC_HEADER  *Hob;

  (*Pei)->GetHobList (Pei, (void **)&Hob);
  for ( ; Hob->HobType != EFI_HOB_TYPE_END_OF_HOB_LIST; Hob = (void *)((UINT8 *)Hob + Hob->HobLength)) {
    const EFI_HOB_RESOURCE_DESCRIPTOR  *Range = (const void *)Hob;

    if ((Hob->HobType == EFI_HOB_TYPE_RESOURCE_DESCRIPTOR) && (Range->ResourceType == EFI_RESOURCE_SYSTEM_MEMORY)) {
      UINT64  Page = (Range->PhysicalStart | (EFI_PAGE_SIZE - 1)) + 1;

      if ((Page < SIZE_1MB) && (Page + EFI_PAGE_SIZE <= Range->PhysicalStart + Range->ResourceLength)) {
        return (UINT8 *)(UINTN)Page;
      }
    }
  }

  return NULL;
}

static void
FillStartPage (PEI Pei, void *Stacks)
{
  AP_HANDOFF  *Handoff = (AP_HANDOFF *)(mStartPage + HANDOFF);
  UINTN       Cr3;

  __asm__ volatile ("mov %%cr3, %0" : "=r" (Cr3));
  (*Pei)->CopyMem (mStartPage, ApStart, ApStartEnd - ApStart);

  // Flat segments of 4 GiB.
  Handoff->Gdt[0]                   = 0;
  Handoff->Gdt[CODE32_SELECTOR / 8] = 0x00CF9B000000FFFF;
  Handoff->Gdt[DATA_SELECTOR / 8]   = 0x00CF93000000FFFF;
  Handoff->Gdt[CODE64_SELECTOR / 8] = 0x00AF9B000000FFFF;

  Handoff->GdtLimit = sizeof (Handoff->Gdt) - 1;
  Handoff->GdtBase  = (UINTN)Handoff->Gdt;
  Handoff->Jump32   = (FAR_POINTER){ (UINTN)mStartPage + (ApStart32 - ApStart), CODE32_SELECTOR };
  Handoff->Jump64   = (FAR_POINTER){ (UINTN)mStartPage + (ApStart64 - ApStart), CODE64_SELECTOR };
  Handoff->Cr3      = Cr3;
  Handoff->Stacks   = (UINTN)Stacks;
  Handoff->Entry    = (UINTN)ApEntry;
}

EFI_STATUS
FindProcessors (PEI Pei, UINTN *Count)
{
  UINT64      Stacks;
  EFI_STATUS  Status = (*Pei)->AllocatePages (Pei, EfiBootServicesData, EFI_SIZE_TO_PAGES (MAX_APS * AP_STACK_SIZE), &Stacks);

  mStartPage = FindStartPage (Pei);
  if (EFI_ERROR (Status) || (mStartPage == NULL)) {
    return EFI_OUT_OF_RESOURCES;
  }

  // Nothing says how many APs there are, so those count that report in time.
  FillStartPage (Pei, (void *)(UINTN)Stacks);
  WakeAps (NULL, NULL);
  Stall (50000);
  *Count = 1 + mApCount;
  return WaitForAps ();
}

EFI_STATUS
RunOnAllProcessors (PROCEDURE Procedure, void *Argument)
{
  WakeAps (Procedure, Argument);
  Procedure (Argument, 0);
  return WaitForAps ();
}
