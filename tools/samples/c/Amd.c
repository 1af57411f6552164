// AMD's patches, in the container that Linux uses. Real firmware must also keep to its side of AMD's signing cutoff.
#include "Cpu.h"
#include "Vendor.h"

#define MSR_PATCH_LEVEL   0x8B
#define MSR_PATCH_LOADER  0xC0010020

#define SECTION_EQUIVALENCE  0
#define SECTION_PATCH        1

// A container is a magic number, a section that maps signatures to equivalence ids, and a section for each patch.
typedef struct {
  UINT32  Type, Size;
} SECTION;

typedef struct {
  UINT32  Signature, ErrataMask, ErrataCompare;
  UINT16  EquivalenceId, Reserved;
} EQUIVALENCE;

typedef struct {
  UINT32  Date, Revision, Format, Checksum, NorthbridgeId, SouthbridgeId;
  UINT16  EquivalenceId;
} HEADER;

static MICROCODE_CPU_ID
AmdIdentify (void)
{
  return (MICROCODE_CPU_ID){ Cpuid (CPUID_VERSION).Eax, 0 };
}

static UINT32
AmdReadRevision (void)
{
  return (UINT32)ReadMsr (MSR_PATCH_LEVEL);
}

static UINT16
FindEquivalenceId (const EQUIVALENCE *Table, UINTN Count, UINT32 Signature)
{
  for (UINTN Index = 0; Index < Count; Index++) {
    if (Table[Index].Signature == Signature) {
      return Table[Index].EquivalenceId;
    }
  }

  return 0;
}

static PATCH
AmdFindNewest (const UINT8 *Region, UINTN Size, MICROCODE_CPU_ID Id)
{
  PATCH   Newest = { NULL, 0 };
  UINT16  Wanted = 0;

  for (UINTN Offset = sizeof (UINT32); Offset + sizeof (SECTION) <= Size; ) {
    const SECTION  *Section = (const SECTION *)(Region + Offset);
    const HEADER   *Header  = (const HEADER *)(Section + 1);

    Offset += sizeof (SECTION);
    if (Section->Size > Size - Offset) {
      break;
    }

    if (Section->Type == SECTION_EQUIVALENCE) {
      Wanted = FindEquivalenceId ((const void *)(Section + 1), Section->Size / sizeof (EQUIVALENCE), Id.ProcessorSignature);
    } else if ((Section->Type == SECTION_PATCH) && (Section->Size >= sizeof (HEADER))
               && (Wanted != 0) && (Header->EquivalenceId == Wanted) && (Header->Revision > Newest.Revision))
    {
      Newest = (PATCH){ Header, Header->Revision };
    }

    Offset += Section->Size;
  }

  return Newest;
}

// Part of a patch takes effect for each thread alone, so a thread loads even the revision that its sibling has brought.
static BOOLEAN
AmdIsNeeded (UINT32 Offered, UINT32 Running)
{
  return Offered >= Running;
}

static void
AmdLoad (const void *Header)
{
  WriteMsr (MSR_PATCH_LOADER, (UINTN)Header);
}

const VENDOR  gAmd = { AmdIdentify, AmdReadRevision, AmdFindNewest, AmdIsNeeded, AmdLoad };
