#include "Processors.h"

#define TIMEOUT_MICROSECONDS  1000000

typedef struct {
  PROCEDURE  Procedure;
  void       *Argument;
} CALL;

static const EFI_GUID  mMpServicesGuid = MP_SERVICES2_PPI_GUID;

// A global can be written only because the module waits for permanent memory, and so is copied out of flash.
static MP_SERVICES2_PPI  *mMp;

EFI_STATUS
FindProcessors (PEI Pei, UINTN *Count)
{
  UINTN       Enabled;
  EFI_STATUS  Status = (*Pei)->LocatePpi (Pei, &mMpServicesGuid, 0, NULL, (void **)&mMp);

  return EFI_ERROR (Status) ? Status : mMp->GetNumberOfProcessors (mMp, Count, &Enabled);
}

static void EFIAPI
CallWithNumber (void *Argument)
{
  const CALL  *Call = Argument;
  UINTN       Number;

  mMp->WhoAmI (mMp, &Number);
  Call->Procedure (Call->Argument, Number);
}

EFI_STATUS
RunOnAllProcessors (PROCEDURE Procedure, void *Argument)
{
  CALL  Call = { Procedure, Argument };

  return mMp->StartupAllCPUs (mMp, CallWithNumber, TIMEOUT_MICROSECONDS, &Call);
}
