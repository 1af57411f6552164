// A PEI module that brings every processor to the newest microcode in flash.
//
// Each processor writes only its own record, and the BSP reads the records when all have finished. So it needs no lock.
#include "Cpu.h"
#include "Debug.h"
#include "Processors.h"
#include "Vendor.h"

#define AUTHENTIC_AMD_EBX  0x68747541

typedef struct {
  BOOLEAN  HasAnswered;
  UINT32   Thread;
  UINT32   Offered;
  UINT32   Running;
} CPU_RECORD;

typedef struct {
  PEI               Pei;
  const VENDOR      *Vendor;
  UINTN             Count;
  MICROCODE_CPU_ID  *Ids;
  CPU_RECORD        *Cpus;
  void              *Shadow;
  UINTN             ShadowSize;
  UINT32            Turn;
} LOADER;

static const EFI_GUID  mShadowGuid = SHADOW_MICROCODE_PPI_GUID;

// Runs on every processor.
static void
Identify (void *Argument, UINTN Number)
{
  const LOADER  *Loader = Argument;

  Loader->Ids[Number]              = Loader->Vendor->Identify ();
  Loader->Cpus[Number].Thread      = GetThreadInCore ();
  Loader->Cpus[Number].HasAnswered = TRUE;
}

// Runs on every processor. All choose by one rule, each for its own signature: steppings may be mixed.
static void
Update (void *Argument, UINTN Number)
{
  const LOADER  *Loader = Argument;
  const VENDOR  *Vendor = Loader->Vendor;
  CPU_RECORD    *Cpu    = &Loader->Cpus[Number];

  if (Cpu->Thread != Loader->Turn) {
    return;
  }

  PATCH  Patch = Vendor->FindNewest (Loader->Shadow, Loader->ShadowSize, Loader->Ids[Number]);

  if ((Patch.Header != NULL) && Vendor->IsNeeded (Patch.Revision, Vendor->ReadRevision ())) {
    Vendor->Load (Patch.Header);
  }

  // A processor refuses a patch in silence, so only the revision tells.
  Cpu->Offered = Patch.Revision;
  Cpu->Running = Vendor->ReadRevision ();
}

// Has the processors' patches copied from flash, which is slow, to memory.
static EFI_STATUS
ShadowPatches (LOADER *Loader)
{
  SHADOW_MICROCODE_PPI  *Ppi;
  EFI_STATUS            Status = (*Loader->Pei)->LocatePpi (Loader->Pei, &mShadowGuid, 0, NULL, (void **)&Ppi);

  // The dependency expression promises it.
  ASSERT (!EFI_ERROR (Status));
  return Ppi->ShadowMicrocode (Ppi, Loader->Count, Loader->Ids, &Loader->ShadowSize, &Loader->Shadow);
}

// The threads of a core share one update engine, so they take turns.
static EFI_STATUS
UpdateInTurns (LOADER *Loader)
{
  UINT32      LastTurn = 0;
  EFI_STATUS  Status   = EFI_SUCCESS;

  for (UINTN Number = 0; Number < Loader->Count; Number++) {
    if (Loader->Cpus[Number].Thread > LastTurn) {
      LastTurn = Loader->Cpus[Number].Thread;
    }
  }

  for (Loader->Turn = 0; Loader->Turn <= LastTurn && !EFI_ERROR (Status); Loader->Turn++) {
    Status = RunOnAllProcessors (Update, Loader);
  }

  return Status;
}

static void
PrintResults (const LOADER *Loader)
{
  UINT32  Current = 0;

  for (UINT32 Number = 0; Number < Loader->Count; Number++) {
    const CPU_RECORD  *Cpu = &Loader->Cpus[Number];

    if (Cpu->Running < Cpu->Offered) {
      DebugPrint ("Processor %d refused revision 0x%x\n", Number, Cpu->Offered);
    } else if (Cpu->HasAnswered) {
      Current++;
    }
  }

  DebugPrint ("%d of %d processors are up to date\n", Current, (UINT32)Loader->Count);
}

EFI_STATUS EFIAPI
LoaderEntry (void *FileHandle, PEI Pei)
{
  LOADER      Loader = { .Pei = Pei, .Vendor = Cpuid (CPUID_VENDOR).Ebx == AUTHENTIC_AMD_EBX ? &gAmd : &gIntel };
  EFI_STATUS  Status = FindProcessors (Pei, &Loader.Count);

  if (EFI_ERROR (Status)) {
    return Status;
  }

  Loader.Ids  = AllocateZeroed (Pei, Loader.Count * sizeof (MICROCODE_CPU_ID));
  Loader.Cpus = AllocateZeroed (Pei, Loader.Count * sizeof (CPU_RECORD));
  if ((Loader.Ids == NULL) || (Loader.Cpus == NULL)) {
    return EFI_OUT_OF_RESOURCES;
  }

  Status = RunOnAllProcessors (Identify, &Loader);
  if (EFI_ERROR (Status)) {
    return Status;
  }

  Status = ShadowPatches (&Loader);
  if (Status == EFI_NOT_FOUND) {
    DebugPrint ("The flash has no patch for these processors\n");
    return EFI_SUCCESS;
  }

  if (EFI_ERROR (Status)) {
    return Status;
  }

  Status = UpdateInTurns (&Loader);
  PrintResults (&Loader);
  return Status;
}
