// Intel's patches: Intel SDM volume 3A, "Microcode Update Facilities".
#include "Cpu.h"
#include "Vendor.h"

#define MSR_IA32_PLATFORM_ID     0x17
#define MSR_IA32_BIOS_UPDT_TRIG  0x79
#define MSR_IA32_BIOS_SIGN_ID    0x8B

// Patches are whole KiB, so the search crosses anything else in such steps.
#define STEP  1024

typedef struct {
  UINT32  HeaderVersion, Revision, Date, Signature, Checksum, LoaderRevision, PlatformMask, DataSize, TotalSize, Reserved[3];
} HEADER;

typedef struct {
  UINT32  Signature, PlatformMask, Checksum;
} EXTENDED_SIGNATURE;

typedef struct {
  UINT32              Count, Checksum, Reserved[3];
  EXTENDED_SIGNATURE  Entries[];
} EXTENDED_TABLE;

static MICROCODE_CPU_ID
IntelIdentify (void)
{
  return (MICROCODE_CPU_ID){ Cpuid (CPUID_VERSION).Eax, (ReadMsr (MSR_IA32_PLATFORM_ID) >> 50) & 7 };
}

static UINT32
IntelReadRevision (void)
{
  // It is CPUID that puts the revision into the MSR.
  WriteMsr (MSR_IA32_BIOS_SIGN_ID, 0);
  Cpuid (CPUID_VERSION);
  return ReadMsr (MSR_IA32_BIOS_SIGN_ID) >> 32;
}

static UINT32
Sum32 (const void *Bytes, UINTN Size)
{
  UINT32  Sum = 0;

  for (UINTN Index = 0; Index < Size / sizeof (UINT32); Index++) {
    Sum += ((const UINT32 *)Bytes)[Index];
  }

  return Sum;
}

// The oldest patches state no sizes.
static UINT32
DataSize (const HEADER *Header)
{
  return Header->DataSize == 0 ? 2000 : Header->DataSize;
}

static UINT32
TotalSize (const HEADER *Header)
{
  return Header->DataSize == 0 ? 2048 : Header->TotalSize;
}

static BOOLEAN
IsSoundHeader (const HEADER *Header, UINTN Room)
{
  UINT32  Size = TotalSize (Header);

  return Header->HeaderVersion == 1 && Header->LoaderRevision == 1
         && Size >= STEP && Size % STEP == 0 && Size <= Room && DataSize (Header) <= Size - sizeof (HEADER);
}

static BOOLEAN
Matches (UINT32 Signature, UINT32 PlatformMask, MICROCODE_CPU_ID Id)
{
  return Signature == Id.ProcessorSignature && (PlatformMask & (1u << Id.PlatformId)) != 0;
}

// A table behind the data may list further processors.
static BOOLEAN
IsInExtendedTable (const HEADER *Header, MICROCODE_CPU_ID Id)
{
  const EXTENDED_TABLE  *Table = (const void *)((const UINT8 *)(Header + 1) + DataSize (Header));
  UINT32                Size   = TotalSize (Header) - sizeof (HEADER) - DataSize (Header);

  if ((Size < sizeof (*Table)) || (Table->Count > (Size - sizeof (*Table)) / sizeof (EXTENDED_SIGNATURE))) {
    return FALSE;
  }

  for (const EXTENDED_SIGNATURE *Entry = Table->Entries; Entry < Table->Entries + Table->Count; Entry++) {
    // An entry has the checksum that the header would have with the entry's signature and mask.
    if (Matches (Entry->Signature, Entry->PlatformMask, Id)
        && (Sum32 (Entry, sizeof (*Entry)) == Header->Signature + Header->PlatformMask + Header->Checksum))
    {
      return Sum32 (Table, Size) == 0;
    }
  }

  return FALSE;
}

static PATCH
IntelFindNewest (const UINT8 *Region, UINTN Size, MICROCODE_CPU_ID Id)
{
  PATCH  Newest = { NULL, 0 };

  for (UINTN Offset = 0; Offset + sizeof (HEADER) <= Size; Offset += STEP) {
    const HEADER  *Header = (const HEADER *)(Region + Offset);

    if (!IsSoundHeader (Header, Size - Offset) || (Header->Revision <= Newest.Revision)) {
      continue;
    }

    if (!Matches (Header->Signature, Header->PlatformMask, Id) && !IsInExtendedTable (Header, Id)) {
      continue;
    }

    // The header may be all that is left of an erased patch.
    if (Sum32 (Header, TotalSize (Header)) == 0) {
      Newest = (PATCH){ Header, Header->Revision };
    }
  }

  return Newest;
}

static BOOLEAN
IntelIsNeeded (UINT32 Offered, UINT32 Running)
{
  return Offered > Running;
}

static void
IntelLoad (const void *Header)
{
  WriteMsr (MSR_IA32_BIOS_UPDT_TRIG, (UINTN)Header + sizeof (HEADER));
}

const VENDOR  gIntel = { IntelIdentify, IntelReadRevision, IntelFindNewest, IntelIsNeeded, IntelLoad };
