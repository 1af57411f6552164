// Takes an AP from real mode to the mode of the BSP, gives it a stack, and calls C. It runs from a copy, at the address in EBX.
#include "ApStart.h"

#define CR0_PE    0x00000001
#define CR0_PG    0x80000000
#define CR4_PAE   0x00000020
#define MSR_EFER  0xC0000080
#define EFER_LME  0x00000100

        .text
        .globl  ApStart, ApStart32, ApStart64, ApStartEnd

        .code16
ApStart:
        cli
        movw    %cs, %ax
        movw    %ax, %ds
        movzwl  %ax, %ebx
        shll    $4, %ebx
        lgdtl   HANDOFF_GDTR
        movl    %cr0, %eax
        orl     $CR0_PE, %eax
        movl    %eax, %cr0
        ljmpl   *HANDOFF_JUMP32

        .code32
ApStart32:
        movw    $DATA_SELECTOR, %ax
        movw    %ax, %ds
        movw    %ax, %es
        movw    %ax, %ss

        // All APs start at once, so each draws a ticket for a stack of its own.
        movl    $1, %eax
        lock xaddl %eax, HANDOFF_NEXT_TICKET(%ebx)
        cmpl    $MAX_APS, %eax
        jae     1f
        incl    %eax
        imull   $AP_STACK_SIZE, %eax
        addl    HANDOFF_STACKS(%ebx), %eax
        movl    %eax, %esp

#ifdef __x86_64__
        movl    %cr4, %eax
        orl     $CR4_PAE, %eax
        movl    %eax, %cr4
        movl    HANDOFF_CR3(%ebx), %eax
        movl    %eax, %cr3
        movl    $MSR_EFER, %ecx
        rdmsr
        orl     $EFER_LME, %eax
        wrmsr
        movl    %cr0, %eax
        orl     $CR0_PG, %eax
        movl    %eax, %cr0
        ljmpl   *HANDOFF_JUMP64(%ebx)

        .code64
ApStart64:
        // The upper halves of the registers are undefined after the switch. The callee owns 32 bytes above its return address.
        movl    %ebx, %ebx
        leal    -32(%esp), %esp
        movl    HANDOFF_ENTRY(%rbx), %eax
        callq   *%rax
#else
ApStart64:
        calll   *HANDOFF_ENTRY(%ebx)
#endif

        // The AP stays here until the next INIT.
1:      hlt
        jmp     1b
ApStartEnd:
