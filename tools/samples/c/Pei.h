// As much of the PI specification (volume 1) and of EDK II's PPIs as the sample uses. With EDK II, include <PiPei.h> instead.
#pragma once

typedef unsigned char       UINT8;
typedef unsigned short      UINT16;
typedef unsigned int        UINT32;
typedef unsigned long long  UINT64;
typedef __UINTPTR_TYPE__    UINTN;
typedef _Bool               BOOLEAN;
typedef UINTN               EFI_STATUS;

// The compiler's Windows targets already call as UEFI does.
#define EFIAPI

#define NULL   ((void *)0)
#define TRUE   1
#define FALSE  0

#define ERROR_BIT             (~(~(UINTN)0 >> 1))
#define EFI_SUCCESS           0
#define EFI_OUT_OF_RESOURCES  (ERROR_BIT | 9)
#define EFI_NOT_FOUND         (ERROR_BIT | 14)
#define EFI_TIMEOUT           (ERROR_BIT | 18)
#define EFI_ERROR(Status)     (((Status) & ERROR_BIT) != 0)

#define EFI_PAGE_SIZE            0x1000
#define EFI_SIZE_TO_PAGES(Size)  (((Size) + EFI_PAGE_SIZE - 1) / EFI_PAGE_SIZE)
#define EfiBootServicesData      4

typedef struct {
  UINT32  Data1;
  UINT16  Data2;
  UINT16  Data3;
  UINT8   Data4[8];
} EFI_GUID;

//
// Hand-off blocks (HOBs)
//
#define EFI_HOB_TYPE_RESOURCE_DESCRIPTOR  0x0003
#define EFI_HOB_TYPE_END_OF_HOB_LIST      0xFFFF
#define EFI_RESOURCE_SYSTEM_MEMORY        0

typedef struct {
  UINT16  HobType;
  UINT16  HobLength;
  UINT32  Reserved;
} EFI_HOB_GENERIC_HEADER;

typedef struct {
  EFI_HOB_GENERIC_HEADER  Header;
  EFI_GUID                Owner;
  UINT32                  ResourceType;
  UINT32                  ResourceAttribute;
  UINT64                  PhysicalStart;
  UINT64                  ResourceLength;
} EFI_HOB_RESOURCE_DESCRIPTOR;

//
// The PEI services table. Services that the sample never calls are plain pointers.
//
typedef struct EFI_PEI_SERVICES  EFI_PEI_SERVICES;
typedef const EFI_PEI_SERVICES   **PEI;

struct EFI_PEI_SERVICES {
  UINT8       Hdr[24];
  void        *InstallPpi, *ReInstallPpi;
  EFI_STATUS  (EFIAPI *LocatePpi)(PEI Pei, const EFI_GUID *Guid, UINTN Instance, void **Descriptor, void **Ppi);
  void        *NotifyPpi, *GetBootMode, *SetBootMode;
  EFI_STATUS  (EFIAPI *GetHobList)(PEI Pei, void **HobList);
  void        *CreateHob, *FfsFindNextVolume, *FfsFindNextFile, *FfsFindSectionData, *InstallPeiMemory;
  EFI_STATUS  (EFIAPI *AllocatePages)(PEI Pei, UINT32 MemoryType, UINTN Pages, UINT64 *Memory);
  void        *AllocatePool;
  void        (EFIAPI *CopyMem)(void *Destination, const void *Source, UINTN Length);
  void        (EFIAPI *SetMem)(void *Buffer, UINTN Size, UINT8 Value);
  void        *ReportStatusCode, *ResetSystem, *CpuIo, *PciCfg, *FfsFindFileByName, *FfsGetFileInfo, *FfsGetVolumeInfo;
  void        *RegisterForShadow, *FindSectionData3, *FfsGetFileInfo2, *ResetSystem2;
  EFI_STATUS  (EFIAPI *FreePages)(PEI Pei, UINT64 Memory, UINTN Pages);
};

// Zeroed pages, or NULL.
static inline void *
AllocateZeroed (PEI Pei, UINTN Size)
{
  UINT64  Memory;

  if (EFI_ERROR ((*Pei)->AllocatePages (Pei, EfiBootServicesData, EFI_SIZE_TO_PAGES (Size), &Memory))) {
    return NULL;
  }

  (*Pei)->SetMem ((void *)(UINTN)Memory, Size, 0);
  return (void *)(UINTN)Memory;
}

//
// EFI_PEI_MP_SERVICES2_PPI
//
#define MP_SERVICES2_PPI_GUID  { 0x5cb9cb3d, 0x31a4, 0x480c, { 0x94, 0x98, 0x29, 0xd2, 0x69, 0xba, 0xcf, 0xba } }

typedef struct MP_SERVICES2_PPI  MP_SERVICES2_PPI;
typedef void (EFIAPI *EFI_AP_PROCEDURE)(void *Argument);

struct MP_SERVICES2_PPI {
  EFI_STATUS  (EFIAPI *GetNumberOfProcessors)(MP_SERVICES2_PPI *This, UINTN *Total, UINTN *Enabled);
  void        *GetProcessorInfo, *StartupAllAPs, *StartupThisAP, *SwitchBSP, *EnableDisableAP;
  EFI_STATUS  (EFIAPI *WhoAmI)(MP_SERVICES2_PPI *This, UINTN *Number);
  EFI_STATUS  (EFIAPI *StartupAllCPUs)(MP_SERVICES2_PPI *This, EFI_AP_PROCEDURE Procedure, UINTN Microseconds, void *Argument);
};

//
// EDKII_PEI_SHADOW_MICROCODE_PPI
//
#define SHADOW_MICROCODE_PPI_GUID  { 0x430f6965, 0x9a69, 0x41c5, { 0x93, 0xed, 0x8b, 0xf0, 0x64, 0x35, 0xc1, 0xc6 } }

typedef struct {
  UINT32  ProcessorSignature;
  UINT8   PlatformId;
} MICROCODE_CPU_ID;

typedef struct SHADOW_MICROCODE_PPI  SHADOW_MICROCODE_PPI;

struct SHADOW_MICROCODE_PPI {
  EFI_STATUS  (EFIAPI *ShadowMicrocode)(SHADOW_MICROCODE_PPI *This, UINTN Count, MICROCODE_CPU_ID *Ids, UINTN *Size, void **Copy);
};
