// Runs code on every processor. MpServices.c does it through the MP services PPI, and InitSipi.c by itself.
#pragma once

#include "Pei.h"

// Number counts the processors from 0. On an application processor (AP) the procedure may call no PEI service.
typedef void (*PROCEDURE)(void *Argument, UINTN Number);

EFI_STATUS
FindProcessors (PEI Pei, UINTN *Count);

// Returns once all have finished, the bootstrap processor (BSP) included, or after a second.
EFI_STATUS
RunOnAllProcessors (PROCEDURE Procedure, void *Argument);
