// What differs between Intel and AMD. Every function acts on the processor that calls it.
#pragma once

#include "Pei.h"

typedef struct {
  const void  *Header;     // NULL if there is none.
  UINT32      Revision;
} PATCH;

typedef struct {
  MICROCODE_CPU_ID  (*Identify)(void);
  UINT32            (*ReadRevision)(void);

  // The newest valid patch for a processor in a region that nobody has verified.
  PATCH             (*FindNewest)(const UINT8 *Region, UINTN Size, MICROCODE_CPU_ID Id);
  BOOLEAN           (*IsNeeded)(UINT32 Offered, UINT32 Running);
  void              (*Load)(const void *Header);
} VENDOR;

extern const VENDOR  gIntel;
extern const VENDOR  gAmd;
